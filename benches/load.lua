-- wrk's script for load.py. Its arguments are KEY=VALUE, and a function is defined only when one asks for it, since
-- wrk is faster without.
--
--   post=N             post this many bytes; with chunk=N, in chunks of that size
--   method=NAME        use this method
--   expect=TEXT        every reply is a 200 that holds this; with length=N, of that many bytes
--   sessions=N         spread the requests over these, hosts=N and paths=N, by the template=TEXT of population.py
--   count=N            stop after this many checked replies
--   from=N             visit the sessions in order from this one, in place of drawing them at random
--   path=N             use this path, in place of drawing one at random
--   tokens=A,B         refresh these tokens, then the ones that replace them
--   posts=A,B          post token=A, token=B and so on, in turn; bearers=A,B sends them as bearer tokens
--   pause=MS           wait between a connection's requests

local options, threads = {}, {}
wrong, example = 0, ""

local function report(requests, bytes, failed, median, p99, reply)
  print(string.format("requests=%d bytes=%d failed=%d median=%d p99=%d\n%s", requests, bytes, failed, median, p99, reply))
end

local function spread()
  local sessions, hosts, paths = tonumber(options.sessions), tonumber(options.hosts), tonumber(options.paths)
  -- wrk makes one request that it never sends.
  local visited = options.from and tonumber(options.from) - 2
  math.randomseed(os.time())
  request = function()
    visited = visited and visited + 1
    local session = visited and visited % sessions or math.random(sessions) - 1
    local path = tonumber(options.path) or math.random(paths) - 1
    return string.format(options.template, path, session % hosts, session)
  end
end

local function in_chunks(size)
  local chunk = string.format("%x\r\n%s\r\n", size, wrk.body:sub(1, size))
  local body = chunk:rep(#wrk.body / size) .. "0\r\n\r\n"
  wrk.body, wrk.headers["Transfer-Encoding"] = nil, "chunked"
  local whole = wrk.format() .. body
  request = function() return whole end
end

local function cycle(tokens, format)
  local requests, turn = {}, 0
  for token in tokens:gmatch("[^,]+") do
    table.insert(requests, format(token))
  end
  request = function()
    turn = turn % #requests + 1
    return requests[turn]
  end
end

local function posted(token)
  return wrk.format("POST", nil, nil, "token=" .. token)
end

local function borne(token)
  wrk.headers.Authorization = "Bearer " .. token
  return wrk.format()
end

-- Gives the check that a reply brings a token never seen before.
local function rotate()
  local unused, seen = {}, {}
  for token in options.tokens:gmatch("[^,]+") do
    table.insert(unused, token)
    seen[token] = true
  end
  request = function()
    return wrk.format("POST", nil, nil, "grant_type=refresh_token&refresh_token=" .. (table.remove(unused, 1) or ""))
  end
  return function(body)
    local token = body:match('"refresh_token":"([^"]+)"')
    if not token or seen[token] or not body:find('"access_token":"', 1, true) then return false end
    table.insert(unused, token)
    seen[token] = true
    return true
  end
end

local function check(also)
  local length, count, replies, bytes = tonumber(options.length), tonumber(options.count), 0, 0
  response = function(status, _, body)
    body = body or ""
    if status ~= 200 or not body:find(options.expect, 1, true) or #body ~= (length or #body) or not also(body) then
      if wrong == 0 then example = status .. " " .. body:sub(1, 300) end
      wrong = wrong + 1
    end
    replies, bytes = replies + 1, bytes + #body
    if replies == count then
      -- wrk can only wait out its duration.
      report(replies, bytes, wrong, 0, 0, example)
      os.exit(0)
    end
  end
end

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  for _, argument in ipairs(arguments) do
    local key, value = argument:match("^(%w+)=(.*)$")
    options[key] = value
  end
  if options.method then wrk.method = options.method end
  if options.post then wrk.method, wrk.body = "POST", string.rep("y", tonumber(options.post)) end
  if options.chunk then in_chunks(tonumber(options.chunk)) end
  if options.sessions then spread() end
  if options.posts then cycle(options.posts, posted) end
  if options.bearers then cycle(options.bearers, borne) end
  if options.expect then check(options.tokens and rotate() or function() return true end) end
  if options.pause then delay = function() return tonumber(options.pause) end end
end

function done(summary, latency)
  local errors, thread = summary.errors, threads[1]
  local failed = errors.connect + errors.read + errors.write + errors.timeout + math.max(errors.status, thread:get("wrong"))
  report(summary.requests, summary.bytes, failed, latency:percentile(50), latency:percentile(99), thread:get("example"))
end
