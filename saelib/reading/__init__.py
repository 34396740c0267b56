"""Reading tables as people save them. `table.read_table` is the way in.

`source` unpacks a file, `formats` tells what it is, and `request` holds the caller's arguments.

A file that is laid out for people becomes a grid of text, by `text`, `aligned`, `json_rows` or
`workbook`. `written` takes it from there: `layout` finds the body between `headers` and `footers`,
`values` turns it into numbers with the help of `marks`, and `margins` keeps each margin in its
estimate's unit. `neighbours` reads a map.

A file that stores its types is read by a library, in `stored` or `r_data`, and gets its `labels`.
`compiled` runs those libraries that could crash.

In both kinds, `census` decodes the numbers that stand for no value.
"""
