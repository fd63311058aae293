function cells = as_cells(list)
% jsondecode gives a struct array for objects with the same keys, and cells otherwise.
  cells = list;
  if ~iscell(list), cells = num2cell(list); end
  cells = cells(:);
end
