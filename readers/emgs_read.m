function recording = emgs_read(source)
% EMGS_READ  Reads the sample stream of emgtools, emgs(5), from a file name, or in Octave from stdin.
%   The result has: header; values (physical, a row for each sample); positions (each row's sample number from 0, in
%   which a jump is a gap); times in seconds; events (a cell array); and samples (how many there were, lost or not).
  file = source;
  if ischar(source)
    file = fopen(source, 'r');
    if file < 0, error('emgs:open', 'cannot open %s', source); end
    closer = onCleanup(@() fclose(file));
  end
  [kind, position, payload] = read_frame(file);
  if kind ~= 'H', error('emgs:format', 'the first frame is not a header'); end
  header = jsondecode(native2unicode(payload', 'UTF-8'));
  header.channels = as_cells(header.channels);
  gains = cellfun(@(channel) field_or(channel, 'gain', 1), header.channels)';
  offsets = cellfun(@(channel) field_or(channel, 'offset', 0), header.channels)';
  types = struct('i16', 'int16', 'i32', 'int32', 'f32', 'single', 'f64', 'double');
  values = {zeros(0, numel(gains))};
  positions = {zeros(0, 1)};
  events = {};
  while kind ~= 'Z'
    [kind, position, payload] = read_frame(file);
    if kind == 'S'
      stored = reshape(double(typecast(payload, types.(header.sample_type))), numel(gains), [])';
      values{end + 1} = stored .* gains + offsets;
      positions{end + 1} = position + (0:size(stored, 1) - 1)';
    elseif kind == 'E'
      events = [events; as_cells(jsondecode(native2unicode(payload', 'UTF-8')))];
    elseif kind ~= 'Z' && (kind < 'a' || kind > 'z')
      error('emgs:format', 'the frame kind %c is unknown', kind);
    end
  end
  if ~isempty(fread(file, 1)), error('emgs:format', 'there is data after the end frame'); end
  recording = struct('header', header, 'values', vertcat(values{:}), 'positions', vertcat(positions{:}), ...
                     'events', {events}, 'samples', position);
  recording.times = field_or(header, 'start_s', 0) + recording.positions / header.rate_hz;
end

function [kind, position, payload] = read_frame(file)
  head = take(file, 24);
  bytes = double(typecast(head(17:20), 'uint32'));
  if ~isequal(head(1:5)', uint8([69 77 71 83 1])) || bytes > 2^24
    error('emgs:format', 'this is not an EMGS stream of version 1');
  end
  kind = char(head(6));
  position = double(typecast(head(9:16), 'int64'));
  payload = take(file, bytes);
  if emgs_crc([head(1:20); payload]) ~= typecast(head(21:24), 'uint32')
    error('emgs:corrupt', 'the stream is corrupt: a checksum is wrong');
  end
end

function bytes = take(file, count)
  bytes = reshape(fread(file, count, '*uint8'), [], 1);
  if numel(bytes) < count, error('emgs:cut', 'the stream is cut: it has no end frame'); end
end

function value = field_or(object, name, fallback)
  value = fallback;
  if isfield(object, name), value = object.(name); end
end
