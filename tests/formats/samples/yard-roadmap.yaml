roadmap:
  undirected: False
  allow_wait_actions: True
  vertices: {dock: [0, 0], 007: [4, 0], Tür: [4, 3]}
  edges:
    - [dock, 007]
    - [007, dock]
    - [007, Tür]
    - [Tür, dock]
agents:
  - {name: east, start: dock, goal: Tür, window: [2, 6.5]}
  - {name: west, start: Tür, goal: 007, window: [1, 9]}
