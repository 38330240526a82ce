"""From a sales file to each item's sales by day. `daily_sales` runs these steps in order.

1. `file_formats`, `spreadsheets` and `table_reading` turn a file or DataFrame into a `sales_table`.
2. `report_layouts`, `blank_labels` and `baskets` give each row its own date and item.
3. `columns`, `quantity_column` and `unit_prices` find each column's job: from its heading (`headings`, with
   the words in till_words.toml), checked against its cells (`cell_contents`).
4. `row_days`, `day_marks`, `item_names` and `sale_rows` read each row's day, item and quantity.
5. `row_kinds`, `subtotals` and `mixed_rows` keep what is no sale, or not this shop's, out of the sums.

`text`, `dates` and `written_numbers` read single cells. `sales_history` is one item's view of the result,
and `plain_table` reads the small tables of items and stock.
"""
