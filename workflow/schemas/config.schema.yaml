$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  The workflow's configuration. Where a list is expected, one item may stand alone. Where the type
  is [object, boolean], true takes the defaults and false switches the capability off. A value alone
  stands for the key that `shorthand` names. `include` adds the keys that the command shares: those
  of the reader and of the questions. A shared option, such as `metric`, is described by the help of
  its flag. `make reference` writes all the descriptions into docs/keys.md.

$defs:
  text: &text {type: string, minLength: 1}
  counts: &counts {type: array, minItems: 1, items: {type: integer, minimum: 1}}

  image: &image
    type: object
    additionalProperties: false
    properties:
      file: {<<: *text, description: A ready SIF file to use in place of a build.}
      base: {<<: *text, description: "What to build on: a SIF, a folder or docker://NAME:TAG."}
      cuda: {type: boolean, description: "If true, it is built for GPUs, on a base with nvcc."}
      launcher: {<<: *text, description: The command that starts this image's ranks.}

  # Keys of one data set. At the top level they are the defaults of every data set.
  options: &options
    solvers:
      description: >-
        One cutoff job runs for each of magscale, iterative, dense, scipy, scipy-bisection and
        strumpack that it names.
      type: array
      items: *text
    metric: *text
    tol: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
    merge: {type: number, minimum: 0, maximum: 1.0e+300}
    standardize: {type: boolean}
    memory:
      description: The memory for each process's caches. By default, 1G.
      type: [string, number]
    device: {enum: [cpu, cuda]}
    check:
      description: Whether to recompute each cutoff's residual, with code that no solver shares.
      type: boolean
    ranks:
      description: How many MPI ranks share a cutoff search.
      type: integer
      minimum: 1
      maximum: 1000000
    strumpack:
      description: The settings of that solver.
      type: object
      additionalProperties: false
      default: {mode: hss}
      properties:
        mode: {enum: [hss, exact], description: Whether it solves the compressed matrix or Z.}
        rel_tol:
          description: The tolerance of its compression. By default, 1e-6, or 1e-2 for `exact`.
          type: number
          exclusiveMinimum: 0
          exclusiveMaximum: 1
        leaf_size:
          description: The largest block that is not compressed. By default, 512.
          type: integer
          minimum: 16
          maximum: 1000000
    abundance:
      description: The column that counts how common each point is, or one for each community.
      type: [string, array]
      minLength: 1
    counts:
      description: A separate table with the counts of several communities.
      type: [object, boolean]
      additionalProperties: false
      required: [input]
      shorthand: input
      include: [reading]
      properties:
        input: {<<: *text, description: Its file.}

type: object
additionalProperties: false
default:
  datasets: []
  solvers: [magscale]
  metric: euclidean
  tol: 1.0e-10
  check: true
  ranks: 1
  device: cpu
  strumpack: {}
  images: {}
  limits: {}
include: [reading, questions]
properties:
  <<: *options
  input: {<<: *text, description: One file to measure in place of the data sets.}
  results: {<<: *text, description: "The folder to write. By default, results."}
  max_runtime:
    description: A cap on the time that a job asks of a scheduler, in minutes or as 90m, 4h or 2d.
    type: [string, number]
  datasets:
    description: A list of data sets. Each has exactly one of `input`, `sklearn` and `gaussian`.
    type: array
    items:
      type: object
      additionalProperties: false
      include: [reading, questions]
      properties:
        <<: *options
        name:
          <<: *text
          description: >-
            Any text. By default, the file's name without its extension, the `sklearn` name, or the
            pattern `{covariance}-n{n}-m{dimension}-seed{seed}`.
        input: {<<: *text, description: "Your file, or a folder or pattern of Parquet shards."}
        sklearn:
          description: A real data set that scikit-learn ships.
          enum: [breast_cancer, diabetes, digits, iris, wine]
        gaussian:
          description: Random points. A list in place of any value gives every combination.
          type: object
          additionalProperties: false
          required: [n, dimension]
          default: {covariance: isotropic, seed: 1}
          properties:
            n: {<<: *counts, description: The number of points.}
            dimension: {<<: *counts, description: The number of coordinates.}
            covariance:
              description: The shape of the cloud.
              type: array
              minItems: 1
              items: {enum: [isotropic, decaying]}
            seed:
              description: Fixes the points.
              type: array
              minItems: 1
              items: {type: integer, minimum: 0}
  images:
    description: The images that `--sdm apptainer` uses.
    type: object
    additionalProperties: false
    properties:
      python: {<<: *image, description: The image of magscale and the SciPy solver.}
      strumpack: {<<: *image, description: The image of that solver.}
  limits:
    description: Limits by the solver's name. Those of `magscale` hold for the questions too.
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        max_points: {type: integer, minimum: 1, description: The most points that it is given.}
        exempt: {type: array, items: *text, description: Data sets that may have more.}
        max_seconds:
          description: The time after which it is stopped.
          type: number
          exclusiveMinimum: 0
          maximum: 2.0e+6
  studies:
    description: The paper's other experiments, which `workflow/presets/studies.yaml` explains.
    type: object
