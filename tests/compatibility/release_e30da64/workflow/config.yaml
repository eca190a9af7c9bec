datasets:
  - {input: sites.csv, id: site, select: 3, novelty: new.csv}
  - {input: new.csv, id: site, name: others, solvers: [scipy]}
limits:
  scipy: {max_points: 2}
studies:
  three_points: {}
