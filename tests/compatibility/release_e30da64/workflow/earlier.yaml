datasets:
  - {input: sites.csv, id: site, drop_missing: true, select: 3}
tol: 1.0e-6
