-- One of OSRM's own profiles, able to avoid the mixes of roads in OSRM_MIXES, such as "toll toll+ferry".
-- As shipped, the car avoids only one kind of road at a time, and the bicycle none.

local folder = os.getenv("OSRM_PROFILES")
package.path = folder .. "/?.lua;" .. package.path

local profile = dofile(folder .. "/" .. os.getenv("OSRM_PROFILE") .. ".lua")
local shipped_setup = profile.setup

function profile.setup()
  local settings = shipped_setup()
  settings.classes = Sequence { "toll", "motorway", "ferry", "restricted", "tunnel" }
  settings.excludable = Sequence {}
  for mix in os.getenv("OSRM_MIXES"):gmatch("%S+") do
    local kinds = {}
    for kind in mix:gmatch("%a+") do
      kinds[kind] = true
    end
    table.insert(settings.excludable, kinds)
  end
  return settings
end

return profile
