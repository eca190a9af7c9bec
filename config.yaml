# Run with `snakemake --cores all`. docs/keys.md lists every key.
# To try a file without editing this one: snakemake --cores all --config input=FILE

# The folder to write. A run keeps the results that it replaces in previous/ there.
# results: results

# Each data set comes from one of `input` (your file), `gaussian` and `sklearn`.
datasets:
  # - name: cells
  #   input: data/cells.csv  # CSV, npy, Parquet, JSON, h5ad and more: see docs/files.md
  #   id: cell_id            # carried to the output, and never taken for a coordinate
  #   exclude: [batch]       # numbers that are not coordinates; or name those that are: `columns`
  #   counts: data/sites.csv # counts of each point in several communities, for `diversity`
  #   drop_missing: true     # leave out rows with a gap; otherwise a gap is an error

  # The paper's two families. A list in place of any value gives every combination.
  - name: isotropic
    gaussian: {n: 30000, dimension: 3, covariance: isotropic, seed: 1}
    compare: false

  # These two have the same columns, so the report opens with which is more diverse.
  - name: isotropic-10d
    gaussian: {n: 2000, dimension: 10, covariance: isotropic, seed: 2}
  - name: decaying
    gaussian: {n: 2000, dimension: 10, covariance: decaying, seed: 1}
    solvers: [magscale, scipy]

  # Real data: 1,797 handwritten digits of 8 by 8 pixels. Any data set can ask for more than its
  # cutoff. Scales are in units of 1 / distance; the cutoff shows which are of interest.
  - name: digits
    sklearn: digits
    compare: false
    magnitude_function: true     # on an automatic grid, or give {scales: [0.1, 0.2]}
    max_diversity: {scale: 0}    # at scale 0 it keeps only the outermost points
    select: {k: 20}              # 20 rows that are diverse together
    # novelty: {input: new.csv}  # how new each row of another file is
    # weighting: {scale: 0.1}    # the weights at a scale of your own
    # diversity: {scale: 0.1}    # of equal shares, or of `abundance` or `counts`
    # spread: true               # a cheaper relative of the magnitude function

# The keys below hold for every data set that does not set its own.

# One cutoff job runs for each. `magscale` chooses between `iterative` and `dense`, and is the one
# to use. `scipy` and `scipy-bisection` are the paper's baseline: slow beyond a few thousand points.
solvers: [magscale]

# Use chord for embeddings, tanimoto for bits, great_circle for places, and precomputed for a matrix
# of distances. docs/metrics.md lists the others.
metric: euclidean

# Scale each column to a standard deviation of 1. Use it if the columns have different units.
# standardize: true

# Data sets with the same metric and columns are compared on small subsamples, and the report says
# which is more diverse. Set this to choose the size yourself, or to false. See docs/comparing.md.
# compare: {sample_size: 5000}

# The largest max |1 - Z w| to accept. Loosening it saves little time.
tol: 1.0e-10

# Rows this close are one point, for noise that only you know of. The paper's solvers refuse it.
# merge: 1.0e-6

# The most that a job uses for caches, on each rank. It changes the speed and no answer.
# memory: 1G

# Recompute each residual with code that no solver shares, and compare the solvers' answers.
check: true

# For clusters; see docs/cluster.md. They apply to the cutoff searches of magscale and strumpack.
# ranks: 8                  # MPI ranks for one search; worth it from about 30,000 points
# device: cuda              # a GPU for each rank
# strumpack: {mode: exact}  # of the solver `strumpack`; hss, the paper's mode, is approximate

# The most time that any job asks of Slurm. A retry resumes a cutoff search from its checkpoint.
# max_runtime: 4h

# With --sdm apptainer. An image that is not named here is built from containers/.
# images:
#   python: {file: /shared/magscale.sif}     # a ready image
#   strumpack: {base: /shared/e4s-cpu.sif}   # or what to build on: a SIF, a folder, docker://NAME

# By solver. A job beyond a limit becomes a row of the report that says so.
limits:
  scipy: {max_points: 10000, max_seconds: 1800}
