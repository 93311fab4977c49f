% A stand-in for VSX. It plays workspace.mat's first frame, scaled by the voltage, and logs what
% the hardware does. A change of TX, TGC, Receive or the voltage takes effect only through Control,
% as it does there, and a few frames late. A file called `callback` is run once, as a slider's is.
1;

function note(varargin)
  handle = fopen('log', 'a');
  fprintf(handle, '%.4f %s\n', time(), sprintf(varargin{:}));
  fclose(handle);
end

function [result, volts] = setTpcProfileHighVoltage(volts, profile)
  TPC = evalin('base', 'TPC');
  assert(TPC(profile).inUse && volts >= 1.6);
  volts = min(volts, TPC(profile).highVoltageLimit);
  TPC(profile).hv = volts;
  Control = evalin('base', 'Control');
  Control(end + ~isempty(Control(1).Command)) = ...
    struct('Command', 'set&Run', 'Parameters', {{'TPC', profile, 'hv', volts}});
  assignin('base', 'TPC', TPC);
  assignin('base', 'Control', Control);
  result = 'Success';
end

function [Receive, frame] = lay_out(Receive, frame)
  % Records lie back to back, so a change of their depth moves all but the first.
  old = frame;
  for n = 1:numel(Receive)
    [entry, count] = deal(Receive(n), 8 * (Receive(n).endDepth - Receive(n).startDepth));
    rows = (entry.acqNum - 1) * count + (1:count);
    frame(rows, :) = old(entry.startSample + (0:count - 1), :);
    [Receive(n).startSample, Receive(n).endSample] = deal(rows(1), rows(end));
  end
end

function waveform = computeTGCWaveform(TGC)
  assert(isequal(size(TGC.CntrlPts), [1, 8]) && all(TGC.CntrlPts >= 0 & TGC.CntrlPts <= 1023));
  waveform = TGC.CntrlPts;
end

load('workspace.mat');
Axicon.port = str2double(getenv('PORT'));
Trans.maxHighVoltage = 50;
Trans.name = 'L11-5v';
TPC = struct('inUse', {1, 1, 0}, 'maxHighVoltage', 50, 'highVoltageLimit', 45, 'hv', 20);
TGC = struct('CntrlPts', 500 * ones(1, 8), 'Waveform', 500 * ones(1, 8));
Control = struct('Command', [], 'Parameters', []);
frame = RcvData{1}(:, :, 3);
volts = 20;
firing = true;
waited = 0;
if ~isempty(getenv('WINDOWS'))
  source(fullfile(fileparts(mfilename('fullpath')), 'windows_sockets.m'));
end
while true
  axicon_send(frame * (firing * volts / 20));
  waited = (waited + 1) * ~isempty(Control(1).Command);
  if any(waited == 1:3)
    pause(0.01);
    continue
  end
  if exist('./callback', 'file')
    eval(fileread('callback'));
    delete('callback');
  end
  for command = Control(~cellfun(@isempty, {Control.Command}))
    if strcmp(command.Command, 'set&Run')
      [~, profile, ~, value] = command.Parameters{:};
      volts = merge(profile == 1, value, volts);
      note('%s %g', merge(profile == 1, 'volts', 'other'), value);
      continue
    end
    assert(strcmp(command.Command, 'update&Run'));
    if any(strcmp(command.Parameters, 'Receive'))
      [Receive, frame] = lay_out(Receive, frame);
    end
    if any(strcmp(command.Parameters, 'TX'))
      firing = any([TX.Apod]);
      note('firing %d', firing);
    end
    if any(strcmp(command.Parameters, 'TGC'))
      note('gain %d-%d', TGC.Waveform([1, end]));
    end
  end
  Control = struct('Command', [], 'Parameters', []);
  pause(0.03);
end
