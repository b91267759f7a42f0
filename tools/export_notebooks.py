"""Exports the notebooks to output/NAME.html. Run it from the project's folder."""
import pathlib

from nbconvert import HTMLExporter

# nbconvert 6.5 passes SVG through an HTML cleaner, which drops every shape. These outputs are our own.
exporter = HTMLExporter(filters={"clean_html": lambda text: text})
pathlib.Path("output").mkdir(exist_ok=True)
for notebook in sorted(pathlib.Path("notebooks").glob("*.ipynb")):
    page, _ = exporter.from_filename(str(notebook))
    pathlib.Path("output", f"{notebook.stem}.html").write_text(page, encoding="utf-8")
