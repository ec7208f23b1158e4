"""Where the report and the figures of its main text lie, relative to `results/`."""

REPORT_FOLDER = "report"
HTML_FILE = f"{REPORT_FOLDER}/index.html"
PDF_FILE = f"{REPORT_FOLDER}/report.pdf"

WAVEFORM_FIGURE = "figures/waveforms.png"
CONVERGENCE_FIGURE = "figures/convergence.png"
DISTRIBUTIONS_FIGURE = "figures/distributions.png"
