function emgs_write(target, recording)
% EMGS_WRITE  Writes what EMGS_READ gave, with its values as f32, to a file name, or in Octave to stdout.
  header = recording.header;
  positions = recording.positions(:);
  if ~isequal(size(recording.values), [numel(positions), numel(header.channels)])
    error('emgs:shape', 'the values need a row for each position and a column for each channel');
  end
  file = target;
  if ischar(target)
    file = fopen(target, 'w');
    if file < 0, error('emgs:open', 'cannot write %s', target); end
    closer = onCleanup(@() fclose(file));
  end
  scale = {'gain', 'offset', 'stored_min', 'stored_max'};
  header.sample_type = 'f32';
  header.channels = cellfun(@(c) rmfield(c, scale(isfield(c, scale))), as_cells(header.channels), 'UniformOutput', false);
  if isfield(header, 'grids'), header.grids = as_cells(header.grids); end
  write_frame(file, 'H', 0, unicode2native(jsonencode(header), 'UTF-8'));
  if ~isempty(recording.events), write_frame(file, 'E', 0, unicode2native(jsonencode(recording.events), 'UTF-8')); end
  rows = ceil(2^18 / numel(header.channels));
  starts = unique([1:rows:numel(positions), find(diff(positions') ~= 1) + 1, numel(positions) + 1]);
  for k = 1:numel(starts) - 1
    block = single(recording.values(starts(k):starts(k + 1) - 1, :))';
    write_frame(file, 'S', positions(starts(k)), typecast(block(:), 'uint8'));
  end
  write_frame(file, 'Z', max([recording.samples; positions + 1]), []);
end

function write_frame(file, kind, position, payload)
  head = [uint8([69 77 71 83 1 double(kind) 0 0]), typecast(int64(position), 'uint8'), typecast(uint32(numel(payload)), 'uint8')]';
  bytes = [head; typecast(emgs_crc([head; payload(:)]), 'uint8')'; payload(:)];
  if fwrite(file, bytes) ~= numel(bytes), error('emgs:write', 'cannot write the stream'); end
end
