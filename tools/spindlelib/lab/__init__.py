"""The labs: see docs/instructors.md.

    manifest.py   what a lab is                 submission.py  finding a student's files
    csource.py    finding and emptying a body   toolchain.py   compiling them with the checks
    handout.py    a student's copy              running.py     running the checks, a process each
    solutions.py  right and wrong answers       scripted.py    checks that are written in Python
                                                reports.py     text, CSV, JUnit and Gradescope
"""
