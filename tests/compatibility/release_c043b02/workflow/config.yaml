datasets:
  - name: cloud
    gaussian: {n: 40, dimension: 2}
    solvers: [magscale, scipy]
    compare: true
  - name: sites
    input: sites.csv
    id: site
    abundance: count
    drop_missing: true
    solvers: [magscale, scipy]
    weighting: {scale: 0.5}
    magnitude_function: {scales: [2, 0, 0.5]}
    spread: true
    diversity: {scale: 0.5}
    max_diversity: {scale: 0.5}
    compare: true
limits:
  scipy: {max_points: 20}
