"""Tables, from a file to a Dataset.

Each step has a module, and the steps that recognise something keep their rules in one table.

1. `text` and `typed` cut a file into rows of cells.
2. `body` finds the rows of data, and `header` names their columns.
3. `layouts` turns any other layout into plain tables, in which time runs down the rows.
4. `stamps` finds the time, `panels` the key of a long table, and `numbers` the values.
5. `dataset` puts these together.
"""
