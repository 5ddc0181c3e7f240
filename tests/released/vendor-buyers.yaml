name: "vendor-buyers, integrated"
model: "vendor-buyers"
production_rate: 20000              # the vendor's production rate [units/time]
setup_cost: 2000                    # fixed cost of one production run [money]
vendor_unit_cost: 10                # the vendor's cost of making one unit [money/unit]
vendor_holding_rate: 0.15           # the vendor's holding cost as a share of that cost [1/time]
decay_rate: 0.1                     # Weibull decay scale, everywhere [1/time^shape]
decay_shape: 2                      # Weibull shape of that decay; 1 is a constant rate [-]
max_deliveries: 10                  # most deliveries per cycle for any buyer [count]
# cycle_length:                     # fixes the time between production runs [time]
coordination: "integrated"          # one joint decision, or the vendor first and then each buyer [integrated, independent]
order_cost: 100                     # fixed cost of one order [money]
unit_cost: 12                       # purchase cost of one unit [money/unit]
holding_rate: 0.17                  # holding cost as a share of the unit cost paid [1/time]
backlog_cost: 8                     # cost of keeping a customer waiting; shortages are allowed only if given [money/unit/time]
lost_sale_cost: 2                   # cost of a lost sale, beyond the margin lost [money/unit]
buyers:
  - {"name": "north", "demand": 4000, "demand_linear": 200}
  - {"name": "south", "demand": 8000, "demand_linear": 500}
