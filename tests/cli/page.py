"""Reading a report as a browser would."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.headings, self.figures, self.text = [], [], [], ""
        self.feed(Path(folder, "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        assert tag not in ("script", "link", "iframe")
        for name, value in attributes:
            assert name not in ("src", "href") or value.startswith(("data:", "#"))
            if name == "src":
                svg = ElementTree.fromstring(base64.b64decode(value.partition(",")[2]))
                self.figures.append(" ".join(svg.itertext()))

    def handle_data(self, data):
        self.text += data
        if self.tags[-1:] == ["h2"] and data.strip():
            self.headings.append(data)
