"""Values computed independently of derive. Each file's "about" gives its method and sources."""

import json
from pathlib import Path

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
OTHER_MODELS = json.loads(Path(__file__).with_name("other_models.json").read_text())
CLOSED_FORMS = json.loads(Path(__file__).with_name("closed_forms.json").read_text())
