datasets:
  - {name: cloud, gaussian: {n: 9, dimension: 2}}
  - {name: sites, gaussian: {n: 12, dimension: 2}}
check: false
