"""Reading tables as people save them.

Every file takes the same first steps:

- ``table``: `read_table`, the way in, and `standard_error`.
- ``request``: the caller's arguments.
- ``source``: the file's bytes, out of any archive.
- ``formats``: which format they are in.

A file that is laid out for people becomes a grid of text:

- ``text``: from a delimited file.
- ``aligned``: from columns that are parted by spaces.
- ``json_rows``: from JSON.
- ``workbook``: from a spreadsheet.

The grid becomes a table:

- ``written``: the steps, in order.
- ``layout``: where the body lies.
- ``headers``: the lines above it, and the columns' names.
- ``footers``: the notes under it, and stray cells beside it.
- ``values``: from text to numbers.
- ``marks``: what offices write in place of a number, or after one.

A file that stores its types is read by a library:

- ``stored``: Parquet, Stata, SPSS and SAS.
- ``r_data``: R's files.
- ``labels``: from their codes to categories.

The rest:

- ``margins``: which margin belongs to which estimate, and keeping the two in one unit.
- ``census``: the numbers that stand for no value.
- ``compiled``: a process of their own for the libraries that could crash.
- ``neighbours``: a ``.gal`` file, which lists each area's neighbours.
"""
