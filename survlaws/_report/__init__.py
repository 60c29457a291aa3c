"""Results, rendered: the HTML report, the workbooks, and the other files of a folder."""
