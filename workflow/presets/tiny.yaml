# Every rule on problems that take no time: a test of an installation. Run it from the project's
# folder, where its input lies.
#   snakemake --cores 2 --configfile workflow/presets/tiny.yaml

datasets:
  - name: "gaussian-{n}"
    gaussian: {n: [60, 120], dimension: 3}
    solvers: [magscale, scipy]
    compare: true
  - name: sites
    input: workflow/presets/tiny.csv
    id: site
    abundance: count
    weighting: {scale: 0.5}
    magnitude_function: true
    spread: true
    diversity: {scale: 0.5}
    max_diversity: {scale: 0.5}
    select: {k: 4, keep: fir}
    novelty: {input: workflow/presets/tiny-new.csv}

limits:
  scipy: {max_points: 100}

studies:
  lattice: {draws: 120}
  three_points: {}
  distances: {pairs: 2000, dimensions: [2, 32]}
  sparsification: {points: 96, dimension: 8, neighbours: 5, runs: 2}
  nystrom: {points: 100, dimension: 8, landmarks: 10}
  scale_zero: {points: 64, dimensions: [16], runs: 2}
  cutoff_law: {grid: [{points: [32, 64, 128], dimensions: [4, 8, 16]}], runs: 2}
  spectra: {points: 64, dimension: 16, runs: 2}
