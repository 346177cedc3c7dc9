"""How results are shown: charts, number formats and the document builder."""
