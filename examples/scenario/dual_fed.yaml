loss_tangent: 2.1225e-5
antennas: 4
layout:
  - start_m: [0, 20, 3]
    end_m: [40, 20, 3]
    ports: [{at_m: 0}, {at_m: 40}]
