"""capture_rerun.py SOURCE TARGET: the results folder of two runs, as commit e30da64 left it.

Run it with a Python that has that commit installed, from its checkout SOURCE.
The pages and most figures are left out for their size.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FILES = {
    "config.yaml": """datasets:
  - {input: sites.csv, id: site, select: 3, novelty: new.csv}
  - {input: new.csv, id: site, name: others, solvers: [scipy]}
limits:
  scipy: {max_points: 2}
studies:
  three_points: {}
""",
    "sites.csv": "site,x,y\na,0,0\nb,3,0\nc,0,2\nd,1,1\ne,4,4\n",
    "new.csv": "site,x,y\np,9,2\nq,1,2\nr,5,5\n",
}
KEPT_FIGURES = ("figures/sites-cutoff.png", "studies/three_points.png")


def main(source, target):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in FILES.items():
            (folder / file).write_text(text)
        snakemake = [sys.executable, "-m", "snakemake", "--snakefile", source / "Snakefile"]
        for flags in ["--config", "tol=1e-6"], []:
            subprocess.run([*snakemake, "--cores", "2", *flags], cwd=folder, check=True)
        for file in [*folder.rglob("*.html"), *folder.rglob("*.png")]:
            if str(file.relative_to(folder / "results")) not in KEPT_FIGURES:
                file.unlink()
        left_out = shutil.ignore_patterns(".snakemake*", "logs")
        shutil.copytree(folder, target / "workflow", ignore=left_out)
        records = {
            path.name: json.loads(path.read_text()) | {"shellcmd": None}  # it has absolute paths
            for path in sorted((folder / ".snakemake/metadata").iterdir())
            if str(source) not in str(json.loads(path.read_text())["input"])
        }
    (target / "snakemake_records.json").write_text(json.dumps(records) + "\n")


if __name__ == "__main__":
    main(*(Path(argument).absolute() for argument in sys.argv[1:]))
