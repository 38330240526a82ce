"""From a sales file to a scenario.

In order: `files`, `text` and `table` read the cells; `numbers` and `dates`, what they say; `columns`, with
`headings` and `contents`, what they are for. `history` adds them up with `days`, `items` and `refunds`.
`demand` fits the days, `cautions` says what the fit hides, and `draft` writes the scenario.
`durations` fits lead times and lives.
"""
