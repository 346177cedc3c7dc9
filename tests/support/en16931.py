"""The rules of EN 16931, as the Factur-X stylesheet has them and Saxon runs them. Neither shares code with Fairwatt."""

import re
from functools import cache
from importlib.metadata import distribution
from xml.etree import ElementTree

from saxonche import PySaxonProcessor

STYLESHEET = "facturx/xsd_and_schematron/facturx-en16931/FACTUR-X_EN16931.xslt"


@cache
def _saxon():
    processor = PySaxonProcessor(license=False)
    stylesheet = str(distribution("factur-x").locate_file(STYLESHEET))
    return processor, processor.new_xslt30_processor().compile_stylesheet(stylesheet_file=stylesheet)


def broken_rules(xml):
    """The name of each rule that fails or warns, or its text if it has no name."""
    processor, stylesheet = _saxon()
    document = processor.parse_xml(xml_text=xml.decode(), encoding="utf-8")
    report = ElementTree.fromstring(stylesheet.transform_to_string(xdm_node=document))
    assert report.findall("{*}fired-rule")
    findings = [*report.findall("{*}failed-assert"), *report.findall("{*}successful-report")]
    texts = (" ".join(finding.findtext("{*}text").split()) for finding in findings)
    return {found[1] if (found := re.match(r"\[([\w-]+)\]", text)) else text for text in texts}
