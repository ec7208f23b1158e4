"""Where the report and the figures of its main text lie, relative to `results/`."""

REPORT_FOLDER = "report"
HTML_FILE = f"{REPORT_FOLDER}/index.html"
PDF_FILE = f"{REPORT_FOLDER}/report.pdf"
LOGO_FILE = f"{REPORT_FOLDER}/logo.png"

WAVEFORM_FIGURE = "figures/waveforms.png"
CONVERGENCE_FIGURE = "figures/convergence.png"
DISTRIBUTIONS_FIGURE = "figures/distributions.png"
LOCATION_FIGURE = "figures/QC_maps/location.png"
RESIDUAL_FIGURE = "figures/QC_maps/residual.png"
DOI_FIGURE = "figures/QC_maps/doi_standard.png"
