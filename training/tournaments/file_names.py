"""What the files in a tournament's folder are called."""

RESULTS, MATCHES, MOVES, REPORT = "results.json", "matches.csv", "moves.csv", "report.html"
RANKING, FEEDBACK, JOBS, JOURNAL = "ranking.csv", "feedback", ".jobs.zip", ".journal"
