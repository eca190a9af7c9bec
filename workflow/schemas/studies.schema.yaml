$schema: https://json-schema.org/draft/2020-12/schema
description: The paper's studies. workflow/presets/studies.yaml explains each setting.
type: object
properties:
  studies:
    type: object
    additionalProperties: false
    properties:
      lattice:
        type: object
        additionalProperties: false
        properties:
          draws: { type: integer, minimum: 10 }
          seed: &seed { type: integer, minimum: 0 }
      three_points:
        type: object
        additionalProperties: false
        properties:
          gap: { type: number, minimum: 1.0e-6, maximum: 1 }
      distances:
        type: object
        additionalProperties: false
        properties:
          pairs: &size { type: integer, minimum: 8 }
          dimensions: &dimensions
            type: array
            minItems: 1
            uniqueItems: true
            items: &dimension { type: integer, minimum: 2 }
          seed: *seed
      sparsification:
        type: object
        additionalProperties: false
        properties:
          points: *size
          dimension: *dimension
          neighbours: { type: integer, minimum: 1 }
          runs: &runs { type: integer, minimum: 1 }
          seed: *seed
      nystrom:
        type: object
        additionalProperties: false
        properties:
          points: *size
          dimension: *dimension
          landmarks: { type: integer, minimum: 3 }
          scales:
            type: array
            minItems: 1
            uniqueItems: true
            items: { type: number, exclusiveMinimum: 0 }
          seed: *seed
      scale_zero:
        type: object
        additionalProperties: false
        properties:
          points: *size
          dimensions: *dimensions
          runs: *runs
          seed: *seed
      cutoff_law:
        type: object
        additionalProperties: false
        required: [grid]
        properties:
          grid:
            type: array
            minItems: 1
            items:
              type: object
              additionalProperties: false
              required: [points, dimensions]
              properties:
                points: { type: array, minItems: 1, uniqueItems: true, items: *size }
                dimensions: *dimensions
                runs: *runs
          runs: *runs
          seed: *seed
      spectra:
        type: object
        additionalProperties: false
        properties:
          points: *size
          dimension: *dimension
          runs: *runs
          seed: *seed
