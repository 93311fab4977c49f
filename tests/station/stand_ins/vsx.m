% A stand-in for VSX. It plays workspace.mat's first frame, scaled by the voltage, and logs what
% the hardware does. A change of TX or TGC takes effect only through Control, as it does there.
1;

function note(varargin)
  handle = fopen('log', 'a');
  fprintf(handle, '%.4f %s\n', time(), sprintf(varargin{:}));
  fclose(handle);
end

function [result, volts] = setTpcProfileHighVoltage(volts, profile)
  assert(profile == 1 && volts >= 1.6 && volts <= 50);
  assignin('base', 'volts', volts);
  note('volts %g', volts);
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
TGC = struct('CntrlPts', 500 * ones(1, 8), 'Waveform', 500 * ones(1, 8));
Control = struct('Command', [], 'Parameters', []);
frame = RcvData{1}(:, :, 3);
volts = 20;
firing = true;
while true
  axicon_send(frame * (firing * volts / 20));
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
