"""`perishsim explore`: a local page on which to change a shop and watch it. It needs the extra `explore`.

A tab (`*_tab.py`) lays out controls and shows answers. Its jobs (`*_jobs.py`) call the public functions, in
processes that can be stopped, and are the only code that parses what a visitor sent.
"""
