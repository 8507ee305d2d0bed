"""Following curves in double precision. It proposes, and never proves."""
