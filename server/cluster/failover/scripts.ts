// The journals' keys, beside the directory's and under its prefix. Each script runs whole, so races have one winner.
//
//   journal:<room>    hash         its owner (url, instance, match, epoch), its lease, its rules, its head and its sequence
//   records:<room>    stream       from a keyframe on: the kind, tick and body of each record
//   leases:<rules>    sorted set   rooms, by the end of their leases
//   taken:<owner>     string       the URL of the node that took a room, for an owner who may only have been paused
//   standings         hash         by URL: each node's rules and load, and until when that counts
import { MAX_STRIKES, MEMORY_MS } from './settings.ts';

const MAX_LAPSED = 1000;

/** Every script takes the prefix as its one key, and the same first arguments. Its own start at the tenth. */
const PRELUDE = `
local prefix, me, instance, rules, room = KEYS[1], ARGV[1], ARGV[2], ARGV[3], ARGV[9]
local leaseMs, trustMs, holdMs, keepMs, standingMs = unpack(ARGV, 4, 8)
local journal, records, leases = prefix .. 'journal:' .. room, prefix .. 'records:' .. room, prefix .. 'leases:' .. rules
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function after(ms) return string.format('%d', now + ms) end
local function stored(...)
  local names, found = { ... }, {}
  for at, value in ipairs(redis.call('HMGET', journal, ...)) do found[names[at]] = value end
  return found
end
local function takenKey(instance, match, epoch)
  return prefix .. 'taken:' .. instance .. ':' .. match .. ':' .. epoch
end
local function renew(trustMs, ...)
  redis.call('HSET', journal, 'trustedUntil', after(trustMs), 'leasedUntil', after(leaseMs), 'heldUntil', after(leaseMs + holdMs), ...)
  redis.call('ZADD', leases, after(leaseMs), room)
  for _, key in ipairs({ journal, records, leases }) do redis.call('PEXPIRE', key, leaseMs + keepMs) end
end
local function delete()
  redis.call('DEL', journal, records)
  redis.call('ZREM', leases, room)
end
`;

const APPEND = `
local match, epoch, sequence, keep, offeredTo, isProven, keys, header = unpack(ARGV, 10, 17)
local was = stored('url', 'instance', 'match', 'epoch', 'sequence', 'heldUntil')
local isMine = was.instance == instance and was.match == match and was.epoch == epoch
if not isMine then
  local taker = redis.call('GET', takenKey(instance, match, epoch))
  if was.match == match and tonumber(was.epoch) >= tonumber(epoch) then return { was.url } end
  if taker then return { taker } end
  if was.match and was.match ~= match and now < tonumber(was.heldUntil) then return 'name-in-use' end
end
if keys ~= '' then
  redis.call('HSET', journal, 'url', me, 'instance', instance, 'match', match, 'epoch', epoch, 'rules', rules, 'keys', keys, 'header', header)
  redis.call('DEL', records)
  if not isMine then redis.call('HDEL', journal, 'strikes') end
  if was.match and not isMine then redis.call('SET', takenKey(was.instance, was.match, was.epoch), me, 'PX', ${MEMORY_MS}) end
elseif not isMine or was.sequence + (#ARGV - 17) / 3 ~= tonumber(sequence) or redis.call('EXISTS', records) == 0 then
  return 'out-of-step'
end
for at = 18, #ARGV, 3 do
  redis.call('XADD', records, 'MAXLEN', keep, '*', 'kind', ARGV[at], 'tick', ARGV[at + 1], 'body', ARGV[at + 2])
end
if isProven == '1' then renew(trustMs, 'sequence', sequence, 'offeredTo', offeredTo, 'strikes', 0)
else renew(trustMs, 'sequence', sequence, 'offeredTo', offeredTo) end
return 'stored'
`;

const REMOVE = `
local match, epoch = ARGV[10], ARGV[11]
local was = stored('instance', 'match', 'epoch')
if was.instance == instance and was.match == match and was.epoch == epoch then delete() end
redis.call('DEL', takenKey(instance, match, epoch))
`;

/** Returns the other nodes' standings, and the rooms whose leases have run out. */
const HEARTBEAT = `
local standings, others, lapsed = prefix .. 'standings', {}, {}
redis.call('HSET', standings, me, cjson.encode({ me, rules, ARGV[10] == '1', tonumber(ARGV[11]), after(standingMs) }))
redis.call('PEXPIRE', standings, standingMs)
for _, json in ipairs(redis.call('HVALS', standings)) do
  local standing = cjson.decode(json)
  if tonumber(standing[5]) < now then redis.call('HDEL', standings, standing[1])
  elseif standing[1] ~= me then table.insert(others, json) end
end
-- The newest first, so that rooms which no node can take do not hide the others.
for _, name in ipairs(redis.call('ZREVRANGEBYSCORE', leases, after(0), '-inf', 'LIMIT', 0, ${MAX_LAPSED})) do
  local its = redis.call('HMGET', prefix .. 'journal:' .. name, 'rules', 'match', 'url', 'instance', 'leasedUntil')
  if its[1] == rules then table.insert(lapsed, { name, its[2], its[3], its[4], now - its[5] })
  else redis.call('ZREM', leases, name) end
end
return { others, lapsed }
`;

const READ = `
if stored('rules').rules ~= rules then return false end
return { redis.call('HMGET', journal, 'match', 'epoch', 'sequence', 'keys', 'header'), redis.call('XRANGE', records, '-', '+') }
`;

const TAKE = `
local match, epoch, sequence = unpack(ARGV, 10, 12)
local was = stored('instance', 'match', 'epoch', 'sequence', 'leasedUntil', 'offeredTo')
if was.match ~= match or was.epoch ~= epoch or was.sequence ~= sequence then return 'refused' end
local isOffered = was.offeredTo == me
if not isOffered and now < tonumber(was.leasedUntil) then return 'refused' end
redis.call('SET', takenKey(was.instance, match, epoch), me, 'PX', ${MEMORY_MS})
if not isOffered and redis.call('HINCRBY', journal, 'strikes', 1) > ${MAX_STRIKES} then
  delete()
  return 'dropped'
end
renew(trustMs, 'url', me, 'instance', instance, 'epoch', epoch + 1, 'offeredTo', '')
redis.call('SET', prefix .. 'room:' .. room, me, 'PX', leaseMs)
return 'taken'
`;

const RENEW_FOR = `
local was = stored('instance', 'match', 'rules')
if was.instance == ARGV[10] and was.match == ARGV[11] and was.rules == rules then renew(leaseMs) end
`;

const BODIES = { APPEND, REMOVE, HEARTBEAT, READ, TAKE, RENEW_FOR };

export const SCRIPTS = Object.fromEntries(Object.entries(BODIES).map(([name, body]) => [name, PRELUDE + body]));

export type ScriptName = keyof typeof BODIES;
