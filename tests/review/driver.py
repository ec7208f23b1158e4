"""Starts `aemcore review`, and drives its page in Chromium as a person would."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
PATIENCE_MS = 30_000
# Where a point in a plot's own units lies in the browser's window.
PIXEL = """([name, x, y]) => {
    const view = Bokeh.index.roots.find((each) => each.model.name === name)
    const corner = view.canvas_view.el.getBoundingClientRect()
    const {x_scale, y_scale, bbox} = view.frame
    return [corner.x + x_scale.compute(x), corner.y + (y ? y_scale.compute(y) : bbox.vcenter)]
}"""
COLUMN = """([name, column]) => Bokeh.documents[0].get_model_by_name(name).renderers
    .flatMap((renderer) => Array.from(renderer.data_source.data[column] ?? []))"""


@contextmanager
def serving(survey_file, directory):
    """Yield the page's address."""
    command = [sys.executable, "-m", "aemcore", "review", str(survey_file), "--no-browser"]
    command += ["--directory", str(directory)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, "the server did not start"
            yield address[0]
        finally:
            server.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        with playwright.chromium.launch(executable_path=path, args=FLAGS.split()) as browser:
            yield browser


class Tab:
    """Each action returns once its answer has been painted."""

    def __init__(self, browser, address, width=1366, height=768):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE_MS)
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(address)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def reload(self):
        self.page.reload()
        self.settle()

    def press(self, key):
        self.page.keyboard.press(key)
        self.settle()

    def sign(self, author, reason):
        self.page.fill("#author", author)
        self.page.fill("#reason", reason)
        self.page.keyboard.press("Enter")

    def point_at(self, plot, x, y=None):
        self.page.mouse.move(*self.page.evaluate(PIXEL, [plot, float(x), y and float(y)]), steps=2)

    def hold(self, plot, start, end, y=None):
        """Drag from one time to another, without letting go."""
        self.point_at(plot, start, y)
        self.page.mouse.down()
        self.point_at(plot, end, y)

    def release(self):
        # Bokeh reports a gesture a moment after it, so the page is not busy at once.
        self.page.evaluate("document.body.removeAttribute('aria-busy')")
        self.page.mouse.up()
        self.settle()

    def drag(self, plot, start, end, y=None):
        self.hold(plot, start, end, y)
        self.release()

    def click(self, plot, x, y=None):
        self.point_at(plot, x, y)
        self.page.mouse.down()
        self.release()

    def text(self, name):
        return self.page.text_content(f"#{name}")

    def column(self, plot, name):
        """All values of that name that a plot draws."""
        return self.page.evaluate(COLUMN, [plot, name])
