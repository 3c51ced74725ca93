"""The page behind `clo-select serve`: a thin layer over `api`, for one user on one machine.

Start at `app`, which lists the requests, and `workspace`, which holds all that the user has done. The deal is
kept as the text of its file (`draft`), and the forms that edit it are data (`forms.toml`, `jobs.toml`). Each
run has a process of its own (`runs`, `worker`). `static/` is the browser's side, in plain JavaScript modules:
start at `main.js`. `advice.js` puts the library's messages into the forms' words.
"""
