% A stand-in for VSX. It plays workspace.mat's first frame, scaled by the voltage, and logs what
% the hardware does. A change of TX or TGC takes effect only through Control, as it does there,
% and a few frames late.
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
  if profile == 1
    assignin('base', 'volts', volts);
    note('volts %g', volts);
  else
    note('other %g', volts);
  end
  result = 'Success';
end

function waveform = computeTGCWaveform(TGC)
  assert(isequal(size(TGC.CntrlPts), [1, 8]) && all(TGC.CntrlPts >= 0 & TGC.CntrlPts <= 1023));
  waveform = TGC.CntrlPts;
end

load('workspace.mat');
Axicon.port = str2double(getenv('PORT'));
Trans.maxHighVoltage = 50;
Trans.name = 'L11-5v';
TPC = struct('inUse', {1, 1, 0}, 'maxHighVoltage', 50, 'highVoltageLimit', 45);
TGC = struct('CntrlPts', 500 * ones(1, 8), 'Waveform', 500 * ones(1, 8));
Control = struct('Command', [], 'Parameters', []);
frame = RcvData{1}(:, :, 3);
volts = 20;
firing = true;
waited = 0;
while true
  axicon_send(frame * (firing * volts / 20));
  waited = (waited + 1) * ~isempty(Control(1).Command);
  if any(waited == 1:3)
    pause(0.01);
    continue
  end
  for command = Control(~cellfun(@isempty, {Control.Command}))
    assert(strcmp(command.Command, 'update&Run'));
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
