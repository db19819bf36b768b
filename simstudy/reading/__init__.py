"""The one reader: any table, as people save it, to typed columns."""
