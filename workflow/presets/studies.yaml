# The paper's eight studies, in results/studies.html. docs/paper.md discusses what they find.
#   snakemake --cores all --configfile workflow/presets/studies.yaml
# Leave a study out to skip it. Each study but three_points also takes a `seed` (0 by default).

studies:
  # Draws with replacement from a shape on the integer lattice. Repeats count once.
  lattice: {draws: 1000}

  # The distance within the close pair. The lone point is at distance 1.
  three_points: {gap: 0.001}

  distances: {pairs: 50000, dimensions: [2, 8, 32, 128]}

  # This study and the next two solve dense systems: their time grows as `points` cubed.
  sparsification: {points: 1024, dimension: 32, neighbours: 10, runs: 10}

  # The paper gives no sizes, only a cutoff just under 0.7, which these come close to.
  nystrom: {points: 1024, dimension: 64, landmarks: 32, scales: [0.1, 0.2, 0.3, 0.4]}

  # The perturbation series converges only in dimensions above twice `points`.
  scale_zero: {points: 512, dimensions: [32, 128, 2048], runs: 10}

  # Each block of the grid is a job, which finds `runs` cutoffs for every size and dimension in it.
  # Time grows as `points` squared, so the largest blocks have fewer runs. Add blocks at the end,
  # and those that are done are kept.
  cutoff_law:
    runs: 10
    grid:
      - {points: [128, 256, 512, 1024, 2048], dimensions: [4, 8, 16, 32, 64, 128, 256]}
      - {points: [4096], dimensions: [4, 8, 16, 32, 64, 128, 256]}
      - {points: [16384], dimensions: [4, 16, 64]}
      - {points: [16384], dimensions: [256], runs: 3}
      - {points: [65536], dimensions: [16], runs: 2}
      - {points: [65536], dimensions: [64], runs: 2}
      - {points: [131072], dimensions: [16], runs: 1}

  spectra: {points: 512, dimension: 128, runs: 20}
