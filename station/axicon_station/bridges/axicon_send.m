function axicon_send(RcvData)
%AXICON_SEND Stream a Verasonics receive buffer to an Axicon station, and obey it.
%   It has not met real hardware. Run it from an External process, once for each frame:
%
%     Process(n).classname = 'External';
%     Process(n).method = 'axicon_send';
%     Process(n).Parameters = {'srcbuffer', 'receive', 'srcbufnum', 1, ...
%                              'srcframenum', -1, 'dstbuffer', 'none'};
%
%   The sequence must return to MATLAB often, since that is when VSX applies a change. A struct
%   called Axicon in the base workspace may set host, port and buffer (the srcbufnum).
%
%   Until the station starts it, and whenever the station is lost, every TX.Apod is zero and the
%   voltage is at its lowest. A Vantage's supply cannot be switched off from a script. Both changes
%   wait in Control, so the scanner fires as before until the sequence next returns to MATLAB.
%
%   If a control in VSX changes the sequence or the voltage, as the range slider does, the scanner
%   is silenced and the station is told. It is then sent the new workspace.

persistent state
if isempty(state) || ~evalin('base', 'exist(''AxiconApod'', ''var'')')
    state = begin();
end
try
    check_unchanged(state);
    if isempty(state.link)
        state = dial(state, size(RcvData, 2));
    end
    if ~isempty(state.link)
        state = obey(state);
        state = report(state, RcvData);
    end
catch cause
    silence();
    fprintf('Axicon: %s The scanner is silent.\n', cause.message);
    hang_up(state.link, cause);
    state.link = [];
    state.firing = false;
    state.stopping = [];
    state.sequence = sequence();
    state.dialled = tic;
    state.wait = 1;
end
end


function state = begin()
% The script's own weights and gain are kept in the base workspace, which a new script clears.
% So is the voltage that VSX allows those weights.
if ~evalin('base', 'exist(''AxiconApod'', ''var'')')
    assignin('base', 'AxiconApod', evalin('base', '{TX.Apod}'));
    assignin('base', 'AxiconGain', evalin('base', 'TGC(1).CntrlPts'));
    assignin('base', 'AxiconLimit', ...
        evalin('base', 'min([TPC(1).maxHighVoltage, TPC(1).highVoltageLimit])'));
end
silence();
if exist('OCTAVE_VERSION', 'builtin')
    pkg('load', 'instrument-control');
end
state = struct('host', '127.0.0.1', 'port', 8471, 'buffer', 1, 'link', [], 'dialled', [], ...
    'heard', [], 'spoke', [], 'firing', false, 'number', 0, 'program', [], 'rows', 0, ...
    'window', 2^19, 'sent', 0, 'received', 0, 'commands', {{}}, 'wait', 1, 'gain', [], ...
    'stopping', []);
state.sequence = sequence();
if evalin('base', 'exist(''Axicon'', ''var'')')
    options = evalin('base', 'Axicon');
    for name = fieldnames(options)'
        state.(name{1}) = options.(name{1});
    end
end
end


function parts = sequence()
% What the station reads from the workspace, and would misread a frame without.
watched.Receive = {'startDepth', 'endDepth', 'startSample', 'endSample', 'decimSampleRate', ...
    'demodFrequency', 'sampleMode', 'aperture', 'Apod'};
watched.TX = {'Delay', 'waveform', 'aperture'};
watched.TW = {'Parameters', 'peak'};
watched.Trans = {'frequency'};
watched.Event = {'tx', 'rcv', 'seqControl'};
watched.SeqControl = {'command', 'argument'};
parts = struct();
for name = fieldnames(watched)'
    if evalin('base', ['exist(''' name{1} ''', ''var'')'])
        entries = evalin('base', name{1});
        fields = watched.(name{1});
        for field = fields(isfield(entries, fields))
            parts.(name{1}).(field{1}) = {entries.(field{1})};
        end
    end
end
parameters = evalin('base', 'Resource.Parameters');
if isfield(parameters, 'speedOfSound')
    parts.speedOfSound = parameters.speedOfSound;
end
end


function check_unchanged(state)
% This holds while the scanner is silent too: a callback may drop what waits in Control.
weights = evalin('base', '{TX.Apod}');
given = evalin('base', 'AxiconGivenApod');
is_silent = @(apods) ~any(cellfun(@nnz, apods));
if ~isequal(weights, given) && ~(is_silent(weights) && is_silent(given))
    own = evalin('base', 'AxiconApod');
    for n = 1:numel(weights)
        if n > numel(given) || ~isequal(weights{n}, given{n})
            own{n} = weights{n};
        end
    end
    assignin('base', 'AxiconApod', own(1:numel(weights)));
    changed('TX.Apod');
end
parts = sequence();
for name = fieldnames(parts)'
    if ~isfield(state.sequence, name{1}) || ~isequaln(parts.(name{1}), state.sequence.(name{1}))
        changed(name{1});
    end
end
if ~isequal(voltage(), evalin('base', 'AxiconGivenVoltage'))
    changed('The voltage');
end
% A recording states its gain only if the station set it.
if state.firing && ~isempty(state.gain) && ~isequal(evalin('base', 'TGC(1).CntrlPts'), state.gain)
    changed('The gain');
end
end


function changed(what)
error('axicon:changed', '%s was changed in VSX, so the scan was stopped.', what);
end


function volts = voltage()
TPC = evalin('base', 'TPC');
volts = [];
if isfield(TPC, 'hv')
    volts = TPC(1).hv;
end
end


function answer = is_pending()
answer = evalin('base', '~isempty(Control(1).Command)');
end


function answer = may_be_listening(host, port)
% Windows takes 2 s to report a refused connection, and tcpclient waits for that. Java need not.
answer = true;
if usejava('jvm')
    probe = javaObject('java.net.Socket');
    address = javaObject('java.net.InetSocketAddress', host, int32(port));
    try
        javaMethod('connect', probe, address, int32(50));
    catch
        answer = false;
    end
    javaMethod('close', probe);
end
end


function state = dial(state, n_channels)
% Dialling can block, so VSX must first have taken the silence from Control. Only then, too, has
% it worked out the rows of a changed Receive.
if is_pending() || (~isempty(state.dialled) && toc(state.dialled) < state.wait)
    return
end
begun = tic;
link = [];
if may_be_listening(state.host, state.port)
    try
        link = tcpclient(state.host, state.port, 'Timeout', 1);
    catch
        % No station is there yet.
    end
end
state.dialled = tic;
state.wait = min(max(1, 9 * toc(begun)), 30);  % Even without Java, VSX keeps most of the time.
if isempty(link)
    return
end
for name = {'Trans', 'TX', 'TW', 'Receive', 'Event', 'SeqControl', 'Resource'}
    if evalin('base', ['exist(''' name{1} ''', ''var'')'])
        saved.(name{1}) = evalin('base', name{1});
    end
end
weights = evalin('base', 'AxiconApod');
[saved.TX.Apod] = weights{:};
saved.Resource = rmfield(saved.Resource, ...
    setdiff(fieldnames(saved.Resource), {'Parameters', 'RcvBuffer'}));
ours = [saved.Receive.bufnum] == state.buffer;
state.rows = max([saved.Receive(ours).endSample]);
saved.frameShape = [state.rows, n_channels];
saved.bufferNumber = state.buffer;

file = [tempname() '.mat'];
save(file, '-v6', '-struct', 'saved');
handle = fopen(file);
workspace = fread(handle, Inf, '*uint8');
fclose(handle);
delete(file);

highest = 50;
if isfield(saved.Trans, 'maxHighVoltage')
    highest = saved.Trans.maxHighVoltage;
end
highest = min([highest, evalin('base', 'AxiconLimit')]);
name = 'Verasonics';
if isfield(saved.Trans, 'name')
    name = [name ' with ' saved.Trans.name];
end
hello = pack(struct('type', 'hello', 'name', name, 'sweep', struct('voltage', lowest()), ...
    'capabilities', struct('voltage', [lowest(), highest]), 'window', state.window), workspace);
write(link, hello);
state.link = link;
state.sent = numel(hello);
state.received = 0;
state.commands = {};
state.heard = tic;
state.spoke = tic;
end


function state = listen(state)
while state.link.NumBytesAvailable > 0
    prefix = typecast(receive(state.link, 12), 'uint32');
    message = jsondecode(char(receive(state.link, double(prefix(2)))));
    state.heard = tic;
    if strcmp(message.type, 'ping')
        state.received = max(state.received, message.received);
    else
        state.commands{end + 1} = message;
    end
end
if toc(state.heard) > 1.25
    error('axicon:lost', 'The station has fallen silent.');
end
end


function state = obey(state)
state = listen(state);
% A stop is done only when VSX has taken it from Control.
if ~isempty(state.stopping) && ~is_pending()
    state = send(state, struct('type', 'done', 'id', state.stopping), []);
    state.stopping = [];
end
while ~isempty(state.commands) && isempty(state.stopping)
    command = state.commands{1};
    state.commands(1) = [];
    switch command.type
        case 'load'
            state.program = command.program;
        case 'start'
            fire(state.program);
            state.firing = true;
            state.gain = state.program.control_points(:)';
            state.number = -2;
        case 'stop'
            may_fire = state.firing || is_pending();
            silence();
            state.firing = false;
            if may_fire
                state.stopping = command.id;
                return
            end
    end
    state = send(state, struct('type', 'done', 'id', command.id), []);
end
end


function state = report(state, RcvData)
% Frames are stale until VSX has taken the change from Control, and so is the next one.
if state.number < 0 && is_pending()
    state.number = -2;
end
if state.firing && state.number >= 0
    state = send(state, struct('type', 'echoes', 'number', state.number), RcvData(1:state.rows, :));
elseif toc(state.spoke) > 0.5
    state = send(state, struct('type', 'ping'), []);
end
state.number = state.number + 1;
end


function fire(program)
TGC = evalin('base', 'TGC');
TGC(1).CntrlPts = evalin('base', 'AxiconGain');
if ~isempty(program.control_points)
    TGC(1).CntrlPts = program.control_points(:)';
end
TGC(1).Waveform = computeTGCWaveform(TGC(1));
assignin('base', 'TGC', TGC);
set_voltage(program.voltage, 1);
set_weights(evalin('base', 'AxiconApod'));
end


function silence()
set_weights(cellfun(@(apod) 0 * apod, evalin('base', 'AxiconApod'), 'UniformOutput', false));
TPC = evalin('base', 'TPC');
for profile = 1:numel(TPC)
    if profile == 1 || any(TPC(profile).inUse)
        set_voltage(lowest(), profile);
    end
end
end


function volts = lowest()
volts = 1.6;
end


function set_voltage(volts, profile)
[result, actual] = setTpcProfileHighVoltage(volts, profile);
assignin('base', 'AxiconGivenVoltage', voltage());
if strcmpi(result, 'Success') && abs(actual - volts) > 0.5
    result = sprintf('VSX set %g V', actual);
end
if ~any(strcmpi(result, {'Success', 'Hardware Not Open'}))
    error('axicon:voltage', 'The voltage could not be set to %g V: %s.', volts, result);
end
end


function set_weights(weights)
TX = evalin('base', 'TX');
[TX.Apod] = weights{:};
assignin('base', 'TX', TX);
assignin('base', 'AxiconGivenApod', weights);
Control = evalin('base', 'Control');
last = numel(Control) + ~isempty(Control(end).Command);
Control(last).Command = 'update&Run';
Control(last).Parameters = {'TX', 'TGC'};
assignin('base', 'Control', Control);
end


function state = send(state, header, payload)
% A write to a frozen station would block with the voltage on, once the socket's buffers were full.
% So no more than a window is ever ahead of what the station says that it has received.
message = pack(header, payload);
piece = state.window / 2;
for first = 1:piece:numel(message)
    while state.sent - state.received > piece
        state = listen(state);
    end
    last = min(first + piece - 1, numel(message));
    write(state.link, message(first:last));
    state.sent = state.sent + last - first + 1;
end
state.spoke = tic;
end


function message = pack(header, payload)
text = unicode2native(jsonencode(header), 'UTF-8');
bytes = uint8([]);
if ~isempty(payload)
    bytes = typecast(payload(:)', 'uint8');
end
message = [uint8('AXB1'), typecast(uint32([numel(text), numel(bytes)]), 'uint8'), text, bytes];
end


function bytes = receive(link, count)
bytes = uint8(read(link, count));
if numel(bytes) < count
    error('axicon:lost', 'A message from the station was cut off.');
end
end


function hang_up(link, cause)
if strcmp(cause.identifier, 'axicon:lost')
    return  % A frame may be half sent, and more bytes would pass for its samples.
end
try
    write(link, pack(struct('type', 'fault', 'message', cause.message), []));
catch
    % The station has gone already.
end
end
