% Sockets as on Windows while no station listens: a refusal takes 2 s. WINDOWS is "java" if MATLAB
% has its Java. Each try is logged with the time for which it blocks.
1;

function refuse(seconds)
  note('blocked %g', seconds);
  pause(seconds);
  error('The connection was refused.');
end

function link = tcpclient(varargin)
  refuse(2);
end

function answer = usejava(feature)
  answer = strcmp(getenv('WINDOWS'), 'java');
end

function object = javaObject(name, varargin)
  object = name;
end

function javaMethod(method, object, address, milliseconds)
  if strcmp(method, 'connect')
    refuse(min(double(milliseconds) / 1000, 2));
  end
end
