// The directory's keys, under one prefix for each game and version. Each script runs whole, so races have one winner.
//
//   node:<url>    hash, leased   instance, load, what a room adds to it, whether it takes new rooms, and its rooms for listing
//   nodes         set            the URLs; those whose lease has run out are dropped
//   room:<name>   leased         its owner's URL, which counts only while that node's own lease lasts
//   free:<pool>   sorted set     rooms for placement, by free seats
//   since         leased         from when Redis has heard from some node without a break
//
// With failover a room's journal says who owns it, and failover/scripts.ts describes those keys.

/** What CLAIM answers for a room whose owner may be dead, and which no other node has taken yet. */
export const BETWEEN_NODES = -1;

/** Every script takes the prefix as its one key, and the caller's URL and the lease as its first arguments. */
const PRELUDE = `
local prefix, me, leaseMs = KEYS[1], ARGV[1], tonumber(ARGV[2])
local function nowMs()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function ownerOf(room)
  local url = redis.call('GET', prefix .. 'room:' .. room)
  return url and redis.call('EXISTS', prefix .. 'node:' .. url) == 1 and url
end
local function lease(room, url)
  redis.call('SET', prefix .. 'room:' .. room, url, 'PX', leaseMs)
end
local function says(url, field)
  return redis.call('HGET', prefix .. 'node:' .. url, field) == '1'
end
-- A node that has missed two reports may be dead, so it is sent no one who could go elsewhere.
local function isDoubtful(url)
  return url ~= me and redis.call('PTTL', prefix .. 'node:' .. url) < leaseMs / 2
end
local function assign(room)
  local best, least, roomLoad = false, math.huge, 0
  for _, url in ipairs(redis.call('SMEMBERS', prefix .. 'nodes')) do
    roomLoad = math.max(roomLoad, tonumber(redis.call('HGET', prefix .. 'node:' .. url, 'roomLoad') or 0))
    if says(url, 'takesRooms') then
      local load = tonumber(redis.call('HGET', prefix .. 'node:' .. url, 'load')) + (isDoubtful(url) and 1e9 or 0)
      if load < least or (load == least and url == me) then best, least = url, load end
    end
  end
  if not best then return false end
  lease(room, best)
  -- The room and its first player count at once, or all rooms made before the next report would go to one node.
  redis.call('HINCRBY', prefix .. 'node:' .. best, 'load', 2 + roomLoad)
  return best
end
`;

/** Renews a node's leases. Returns the instance that last reported from its URL, the rooms it lost, and others' rooms. */
export const REPORT = `${PRELUDE}
local instance, load, takesPlayers, takesRooms, rooms, roomLoad = unpack(ARGV, 3, 8)
local node = prefix .. 'node:' .. me
local before = redis.call('HGET', node, 'instance') or instance
redis.call('HSET', node, 'instance', instance, 'load', load, 'takesPlayers', takesPlayers, 'takesRooms', takesRooms, 'rooms', rooms, 'roomLoad', roomLoad)
redis.call('SADD', prefix .. 'nodes', me)
redis.call('SET', prefix .. 'since', string.format('%d', nowMs()), 'NX')
for _, key in ipairs({ node, prefix .. 'nodes', prefix .. 'since' }) do redis.call('PEXPIRE', key, leaseMs) end

local lost = {}
for _, entry in ipairs(cjson.decode(rooms)) do
  local room, _, free, pool = unpack(entry)
  local keeper = redis.call('HGET', prefix .. 'journal:' .. room, 'url')
  if (keeper or ownerOf(room) or me) ~= me then
    if not keeper then table.insert(lost, room) end
  else
    lease(room, me)
    if pool ~= '' and free > 0 then
      redis.call('ZADD', prefix .. 'free:' .. pool, free, room)
      redis.call('PEXPIRE', prefix .. 'free:' .. pool, leaseMs)
    end
  end
end

local others = {}
for _, url in ipairs(redis.call('SMEMBERS', prefix .. 'nodes')) do
  local theirs = redis.call('HMGET', prefix .. 'node:' .. url, 'takesPlayers', 'rooms')
  if not theirs[1] then redis.call('SREM', prefix .. 'nodes', url)
  elseif url ~= me and theirs[1] == '1' then table.insert(others, theirs[2]) end
end
return { before, lost, others }
`;

/** Returns a room's owner; or nothing; or, as a number, how many milliseconds to wait before asking again. */
export const CLAIM = `${PRELUDE}
local room, mayAssign, settleMs, isHere = ARGV[3], ARGV[4] == '1', tonumber(ARGV[5]), ARGV[6] == '1'
local sinceMs = nowMs() - (redis.call('GET', prefix .. 'since') or nowMs())
local keeper, trustedUntil, heldUntil = unpack(redis.call('HMGET', prefix .. 'journal:' .. room, 'url', 'trustedUntil', 'heldUntil'))
if keeper then
  if nowMs() < tonumber(trustedUntil) and (keeper ~= me or isHere) then return keeper end
  -- A cluster that has just come back has yet to look at the journals that it left.
  if nowMs() < tonumber(heldUntil) or sinceMs < leaseMs then return ${BETWEEN_NODES} end
end
local owner = ownerOf(room)
-- Only the owner knows for certain that the room has closed. If it cannot open it again, it passes the name on.
if owner == me and mayAssign and not isHere and not says(me, 'takesRooms') then
  redis.call('DEL', prefix .. 'room:' .. room)
  owner = false
end
if owner then
  -- It may be about to run out, for a room that has closed and is now to open again.
  if mayAssign and says(owner, 'takesRooms') then lease(room, owner) end
  return owner
end
-- After Redis was away, a room with no owner may be one whose node has yet to report again.
local waitMs = settleMs - sinceMs
if waitMs > 0 then return math.ceil(math.min(waitMs, settleMs)) end
return mayAssign and assign(room)
`;

/** Returns a room and its owner, or nothing if no node takes a new room. */
export const PLACE = `${PRELUDE}
local free, fresh, full, capacity = prefix .. 'free:' .. ARGV[3], ARGV[4], ARGV[5], tonumber(ARGV[6])
redis.call('ZREM', free, full)
while true do
  local room, seats = unpack(redis.call('ZRANGE', free, 0, 0, 'WITHSCORES'))
  if not room then break end
  local owner = ownerOf(room)
  if owner and tonumber(seats) > 0 and says(owner, 'takesPlayers') and not isDoubtful(owner) then
    redis.call('ZINCRBY', free, -1, room)
    redis.call('HINCRBY', prefix .. 'node:' .. owner, 'load', 1)
    return { room, owner }
  end
  redis.call('ZREM', free, room)
end
local owner = assign(fresh)
if not owner then return false end
redis.call('ZADD', free, capacity - 1, fresh)
redis.call('PEXPIRE', free, leaseMs)
return { fresh, owner }
`;
