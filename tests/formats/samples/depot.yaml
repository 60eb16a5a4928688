map:
  dimensions: [6, 4]
  obstacles:
    - !!python/tuple [1, 1]
    - !!python/tuple [2, 1]
    - [4, 1]
    - [0, 3]
    - [4, 3]
agents:
  - name: Zoë
    start: [0, 0]
    goal: [5, 3]
    window: [6, 12.5]
  - name: Cart, red
    start: [5, 0]
    goal: [1, 3]
    window: [7.25, 9]
  - name: 007
    start: [3, 3]
    goal: [0, 1]
    window: [4, 1200]
