#include "mechatrolink/sim_network.h"
