datasets:
  - name: cloud
    gaussian: {n: 40, dimension: 2}
    solvers: [magscale, scipy]
    compare: {sample_size: 6, repeats: 2}
  - name: sites
    input: sites.csv
    id: site
    abundance: count
    drop_missing: true
    weighting: {scale: 0.5}
    magnitude_function: {scales: [2, 0, 0.5]}
    spread: true
    diversity: {scale: 0.5}
    max_diversity: {scale: 0.5}
    select: {k: 3, keep: fir}
    novelty: new.csv
    compare: {sample_size: 6, repeats: 2}
  - input: birds.csv
    columns: [wing, bill]
    standardize: true
    merge: 0
    counts: counts.csv
    diversity: {scale: 1, orders: [0, 2]}
limits:
  scipy: {max_points: 20}
studies:
  three_points: {}
