"""Draws front.png from the first example of docs/how-to/pareto.md: python docs/images/front.py"""

import re
from pathlib import Path

HERE = Path(__file__).resolve().parent
text = (HERE.parent / "how-to/pareto.md").read_text(encoding="utf-8")
page = {}
exec(re.search(r"(?s)```python\n(.*?)```", text)[1], page)
page["front"].plot(HERE / "front.png")
