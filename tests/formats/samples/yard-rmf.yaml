building_name: yard
levels:
  L1:
    lanes:
    - [0, 1, {}]
    - [1, 0, {}]
    - [1, 2, {door_name: gate}]
    - [2, 0, {}]
    vertices:
    - [0.0, 0.0, {name: dock, is_charger: true}]
    - [4.0, 0.0, {name: '007'}]
    - [4.0, 3.0, {name: Tür}]
