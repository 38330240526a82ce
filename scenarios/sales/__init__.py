"""From a sales file to a scenario.

`files` and `table` read the cells, `numbers` and `dates` what they say, and `columns` what they are for.
`history` adds them up by day, `demand` fits the days, `cautions` says what the fit hides, and `draft`
writes the scenario. `durations` fits lead times and lives.
"""
