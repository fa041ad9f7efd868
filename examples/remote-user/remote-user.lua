-- Makes the name in Remote-User Apache's own user. AJP passes that on, and does not pass a variable.
function take_user(request)
    local name = request.headers_in["Remote-User"]
    if name == nil or name == "" then
        return 403
    end
    request.user = name
    return apache2.OK
end
