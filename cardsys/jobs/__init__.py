"""Background work. A job is a function that is run for one organisation at a time.

dispatch  declares a job, queues it, and runs it when it is first in the queue
queue     where jobs wait: in Redis, or in the web server's memory
locks     advisory locks, which limit how many workers run a job for one organisation

`cardsys.operating.jobs` lists the jobs, and the sweep in `cardsys.site.tasks` queues them all every few seconds.
"""
