function crc = emgs_crc(bytes)
% zlib's CRC-32 of four or more bytes. A loop over them would take minutes, so pieces are summed side by side. Beside
% them run the 32 single bits, which shows what a piece's length does to the sum so far.
  persistent table
  if isempty(table)
    table = uint32(0:255)';
    for k = 1:8, table = bitxor(bitshift(table, -1), bitand(table, 1) * uint32(3988292384)); end
  end
  bytes(1:4) = bitxor(bytes(1:4), 255);
  steps = ceil(sqrt(numel(bytes)));
  pieces = reshape([zeros(steps^2 - numel(bytes), 1, 'uint32'); uint32(bytes); zeros(32 * steps, 1, 'uint32')], steps, [])';
  weights = 2 .^ (0:31);
  sums = [zeros(steps, 1, 'uint32'); uint32(weights')];
  for k = 1:steps
    sums = bitxor(bitshift(sums, -8), table(bitand(bitxor(sums, pieces(:, k)), 255) + 1));
  end
  bits = mod(floor(double(sums) ./ weights), 2);
  advance = bits(steps + 1:end, :);
  total = zeros(1, 32);
  for k = 1:steps, total = mod(total * advance + bits(k, :), 2); end
  crc = uint32((1 - total) * weights');
end
